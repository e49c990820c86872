box:
  random: {Ar: 10}
  size: [20,5, 30]
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:3: box.size: a decimal comma is ambiguous inside [...]. Write 1.5 for a decimal, and ', ' between items.
