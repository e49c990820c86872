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
    epsilon: 120 K
    sigma: 3.4
timestep: 5 fs
steps: 10
#> error: deck.yaml:11: potential.parameters.epsilon: expected a mapping with keys such as cutoff, epsilon, sigma, but found '120 K'. Is the name of a species or a group missing above this key?
#> error: deck.yaml:12: potential.parameters.sigma: expected a mapping with keys such as cutoff, epsilon, sigma, but found '3.4'. Is the name of a species or a group missing above this key?
