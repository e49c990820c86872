# A state point of the NIST Standard Reference Simulation data, whose Monte Carlo gives a potential energy
# of -5.5121 per atom (-2756 in all) and a pressure of 0.007. Compare the means of the last stage.
title: The Lennard-Jones liquid at T = 0.85 and density 0.776
units: lj
seed: 1

box: {lattice: fcc, species: Ar, cells: [5, 5, 5], density: 0.776}
velocities: {temperature: 2.0}

potential:
  type: lennard-jones
  cutoff: 3.0
  truncation: plain
  tail: true
  parameters:
    Ar: {epsilon: 1, sigma: 1}

ensemble: nvt
thermostat: {type: nose-hoover, temperature: 0.85, tau: 0.5}
timestep: 0.004

stages:
  - {name: melt, steps: 3000, thermostat: {type: langevin, temperature: [2.0, 0.85]}}
  - {name: settle, steps: 3000}
  - {name: measure, steps: 100000}

output: {log: 20, trajectory: 5000}
