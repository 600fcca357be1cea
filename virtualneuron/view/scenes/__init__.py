"""Files for 3D programs: L-Neuron's graphic outputs, and meshes. Units are µm."""
