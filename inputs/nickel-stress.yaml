# After Parrinello and Rahman (1981): squeezed hard enough along [100], an fcc crystal gives way to another
# structure. The Morse parameters are round ones with about nickel's spacing and stiffness.
# Watch lx, ly and lz in the log.
title: A nickel crystal changes shape under stress
seed: 1

box: {lattice: fcc, species: Ni, a: 3.52, cells: 5}
velocities: {temperature: 350}
potential:
  type: morse
  cutoff: 6.5
  truncation: switch
  parameters:
    Ni: {D: 0.22, alpha: 2.49, r0: 2.53}

ensemble: npt
thermostat: {type: langevin, temperature: 350, tau: 0.5 ps}
barostat: {type: parrinello-rahman, tau: 1 ps}
timestep: 3 fs
duration: 15 ps

stages:
  - {name: free, barostat: {pressure: 0}}
  - {name: elastic, barostat: {stress: [-4 GPa, 0, 0]}}
  - {name: yield, barostat: {stress: [-12 GPa, 0, 0]}}
  - {name: release, barostat: {pressure: 0}}

output:
  log: {every: 50, columns: [lx, ly, lz, alpha, beta, gamma, pxx]}
  trajectory: 250
