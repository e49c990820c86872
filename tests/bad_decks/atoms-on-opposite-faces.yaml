box:
  atoms: [[Ar, 0, 0, 0], [Ar, 20, 0, 0]]
  size: 20
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:2: box.atoms: atom 0 (Ar) and atom 1 (Ar) are 0 Ang apart (atoms count from 0): they overlap. Remove one. In a periodic box, atoms on opposite faces are in the same place.
