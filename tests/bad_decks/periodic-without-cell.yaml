box:
  atoms: [[Ar, 0, 0, 0], [Ar, 4, 0, 0]]
  periodic: xyz
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:3: box.periodic: a periodic box needs a cell whose vectors are not zero or in one plane. Give it in box.size, or set 'periodic: none'.
