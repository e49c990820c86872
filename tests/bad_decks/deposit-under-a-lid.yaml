box: {lattice: fcc, species: Cu, a: 3.6, cells: 3, periodic: xy}
potential: {type: eam, preset: johnson}
timestep: 1 fs
steps: 10
external:
  - {type: deposit, species: Cu, energy: 1, rate: 1}
  - {type: wall, z: [-3, 40]}
#> error: deck.yaml:7: external.1.z: deposited atoms come from above, and would start behind this. Make it null.
