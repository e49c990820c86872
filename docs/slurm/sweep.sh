#!/bin/bash
#SBATCH --job-name=sweep
#SBATCH --array=0-3
#SBATCH --time=12:00:00
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --requeue

# Usage: sbatch sweep.sh input.yaml
temperatures=(80 90 100 110)
temperature=${temperatures[$SLURM_ARRAY_TASK_ID]}
trap 'cancelled=yes' TERM

mdrun "$@" --continue --max-time "${MAX_TIME:-11:50:00}" -o "T$temperature" \
    --set "velocities.temperature=$temperature" \
    --set "thermostat.temperature=$temperature" \
    --set "seed=$SLURM_ARRAY_TASK_ID"
status=$?

if [ "$status" -eq 75 ] && [ -z "$cancelled" ]; then
    sbatch --array="$SLURM_ARRAY_TASK_ID" "$0" "$@"
    exit
fi
exit "$status"
