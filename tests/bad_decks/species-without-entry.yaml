box: {lattice: cesium-chloride, species: [Cu, He], a: 2.9, cells: 2}
potential: {type: eam, preset: johnson}
steps: 0
#> error: deck.yaml:2: potential: no term covers Cu-He, He-He. Choose a potential for all of the box's species, map them to its entries with 'elements', or add a pair term for the rest.
