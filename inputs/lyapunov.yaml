# Two liquids that differ by 1e-10 part exponentially. Plot the separation on a logarithmic scale.
title: The Lyapunov instability
units: lj
seed: 1

box: {lattice: fcc, species: Ar, cells: 6, density: 0.8442}
velocities: {temperature: 1.44}

potential:
  type: lennard-jones
  cutoff: 2.5
  truncation: switch
  parameters:
    Ar: {epsilon: 1, sigma: 1}

timestep: 0.005

stages:
  - {name: melt, duration: 10}
  - {name: diverge, task: lyapunov, duration: 12}

output: {log: 10, trajectory: false}
