"""The shape diffusiveness index (SDI) of Luczak 2010."""
