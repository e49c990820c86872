# A. Mattoni's exercise: the force between two platinum atoms, and their vibration.
# The minimum is at 2^(1/6) sigma = 2.7736 Ang, 0.694 eV deep. Released from rest at 3 Ang, the atoms swing
# about it while the total energy stays constant. The first frame of the trajectory holds the starting force.
title: A vibrating platinum dimer
units: metal

box:
  atoms:
    - [Pt, 0.0, 0.0, 0.0]
    - [Pt, 3.0, 0.0, 0.0]
  periodic: none

potential:
  type: lennard-jones
  preset: agrawal          # Pt: epsilon 0.694 eV, sigma 2.471 Ang
  cutoff: 10
  truncation: plain

timestep: 1 fs
steps: 2000

output:
  log: 5
  trajectory: {every: 5, columns: [forces]}
