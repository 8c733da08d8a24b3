#!/usr/bin/env bash
# The batch script. Its arguments are MAX_RESTARTS COMMAND...
set -u
max_restarts=$1
shift
saved_and_stopped=143
export PYTHONUNBUFFERED=1

# The warning before the time limit goes to the tasks alone. A SIGTERM to this shell means that
# Slurm is ending the job, and then Slurm decides whether it runs again.
ended_by_slurm=false
trap 'ended_by_slurm=true' TERM

# srun does not inherit --cpus-per-task in every version. The first task to exit must not kill
# those that are still saving, but nor may they wait for it for ever.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --wait=120 --label "$@"
status=$?

if ((status == saved_and_stopped)) && ! "$ended_by_slurm"; then
    if ((${SLURM_RESTART_COUNT:-0} < max_restarts)); then
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Not requeued, after $max_restarts restarts. Submit it again to resume." >&2
    fi
fi
exit "$status"
