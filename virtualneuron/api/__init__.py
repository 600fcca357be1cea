"""The public verbs and classes: the only place where the layers below are joined."""
