box: {lattice: fcc, species: Cu, a: 3.6, cells: 2}
potential: {type: eam/alloy, file: Cu.eam.alloy}
steps: 0
#> error: deck.yaml:2: potential.type: unknown choice 'eam/alloy'. Did you mean 'eam'? Choose from: …
