"""What is simulated: the cell, the species, the atoms and their groups."""
