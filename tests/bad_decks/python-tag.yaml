box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: !!python/name:math.pi
#> error: deck.yaml:13: steps: decks have no use for the YAML tag 'tag:yaml.org,2002:python/name:math.pi'. Remove it.
