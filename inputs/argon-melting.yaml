# Solid argon is heated at constant pressure. Plot the volume against the temperature: it jumps as the crystal
# melts. With no surface to start from, that happens some 20 K above the melting point.
title: Argon melts under NPT
seed: 1

box: {lattice: fcc, species: Ar, a: 5.35, cells: 6}
velocities: {temperature: 60}

potential:
  type: lennard-jones
  cutoff: 10
  truncation: force-shift
  parameters:
    Ar: {epsilon: 119.8 K, sigma: 3.405}

ensemble: npt
thermostat: {type: nose-hoover, temperature: [60, 110], tau: 0.5 ps}
barostat: {type: andersen, pressure: 100 bar, tau: 5 ps}
timestep: 8 fs
duration: 200 ps

output:
  log: {every: 100, columns: [enthalpy, target_temperature]}
  trajectory: 500
