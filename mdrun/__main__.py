from mdrun.cli import main

main(prog_name="mdrun")
