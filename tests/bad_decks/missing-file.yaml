box: {file: start.xyz}
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:1: box.file: there is no file 'start.xyz'. Paths are relative to the deck.
