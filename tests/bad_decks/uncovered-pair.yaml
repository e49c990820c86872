box:
  lattice: fcc
  fractions: {Ar: 0.5, Kr: 0.5}
  cells: [2, 2, 2]
  a: 5.3
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:7: potential: no term covers Ar-Kr, Kr-Kr. Add each pair under 'parameters', choose a 'mixing' rule, or write 'Ar-Kr: none' if they do not interact.
