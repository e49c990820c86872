box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
groups: {bottom: {layers: 1}}
fixed: botom
#> error: deck.yaml:7: fixed: there is no group 'botom'. Did you mean 'bottom'?
