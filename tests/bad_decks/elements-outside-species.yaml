box: {lattice: cesium-chloride, species: [Cu, Ni], a: 2.9, cells: 2}
potential: {type: eam, preset: johnson, species: Cu, elements: {Ni: Ni}}
steps: 0
#> error: deck.yaml:2: potential.elements: 'species' leaves out Ni. Add it there, or remove it here.
