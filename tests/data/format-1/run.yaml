# The run that left this folder's checkpoint, in format 1. Every later version must continue it.
seed: 1
box: {lattice: fcc, a: 5.5, cells: 2, fractions: {Ar: 0.75, Kr: 0.25}}
velocities: {temperature: 80}
groups: {krypton: {species: Kr}}
potential:
  type: lennard-jones
  cutoff: 8
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.40}
    Kr: {epsilon: 164 K, sigma: 3.65}
ensemble: nvt
timestep: 5 fs
stages:
  - {name: warm, steps: 10, thermostat: {type: langevin, temperature: [80, 100]}}
  - {name: hold, steps: 20, thermostat: {type: nose-hoover, temperature: 100}}
output:
  log: 10
  trajectory: {every: 20, group: krypton}
  final: false
  summary: false
