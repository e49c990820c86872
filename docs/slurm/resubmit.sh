#!/bin/bash
#SBATCH --job-name=mdrun
#SBATCH --time=12:00:00
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --requeue

# Usage: sbatch resubmit.sh input.yaml [options of mdrun]
# Slurm sends SIGTERM to cancel or preempt a job. Wait for the checkpoint then, and do not resubmit.
trap 'cancelled=yes' TERM

mdrun "$@" --continue --max-time "${MAX_TIME:-11:50:00}"
status=$?

if [ "$status" -eq 75 ] && [ -z "$cancelled" ]; then
    sbatch "$0" "$@"
    exit
fi
exit "$status"
