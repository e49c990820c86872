box: {lattice: fcc, species: Cu, a: 3.6, cells: 2}
potential: {type: eam, preset: johnson, elements: [Ni]}
steps: 0
#> error: deck.yaml:2: potential.elements: the box has none of these, only Cu. Name its entries, or map them as in '{Cu: Ni}'.
