# Any pair potential can be typed in. mdrun differentiates it and tabulates it.
title: A Gaussian-core fluid, from a formula
units: lj
seed: 1

box: {random: {A: 1000}, density: 0.3}
velocities: {temperature: 0.05}

potential:
  type: formula
  energy: e * exp(-(r/s)^2)
  cutoff: 4.0
  parameters:
    A: {e: 1, s: 1}

ensemble: nvt
thermostat: {type: langevin, tau: 5}
timestep: 0.05
steps: 10000
