# In a harmonic crystal, half of the starting kinetic energy turns into potential energy: the temperature
# settles near 500 K. For Tersoff's potential, run with --set potential.type=tersoff.
title: A silicon crystal
units: metal
seed: 1

box: {lattice: diamond, species: Si, a: 5.431, cells: [5, 5, 5]}
velocities: {temperature: 1000}

potential: {type: stillinger-weber, preset: si}

timestep: 1 fs
duration: 10 ps

output: {log: 20, trajectory: 500}
