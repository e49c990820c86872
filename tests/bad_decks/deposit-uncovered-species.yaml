box: {lattice: fcc, species: Cu, a: 3.6, cells: 3, periodic: xy}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
external: {type: deposit, species: Ar, energy: 1, rate: 1}
#> error: deck.yaml:2: potential: no term covers Cu-Ar, Ar-Ar. Choose a potential for all of the box's species, map them to its entries with 'elements', or add a pair term for the rest.
