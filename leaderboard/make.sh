#!/bin/sh
# Makes the project's own entries, and the pages that show them. Entries carry times, so run it on an
# idle machine, from the root of a clone. Flags such as --jobs 2 go to each entry's command.
# A stopped run goes on from results/, with the times that are saved there.
set -e
benchmark() { python -m lofi_gym.cli.benchmark "$@"; }

benchmark partition-16,partition-64=guided+ tuned \
    --name "Tuned rules" --save leaderboard/rules.json "$@" \
    --description "The strongest built-in rules without a neural network, for each sector alone"

benchmark partition-16,partition-64=ppo deadlines=ppo-deadlines urban=ppo-urban ftp=ppo-ftp \
    xr=ppo-xr network=ppo-network network-ftp=ppo-network-ftp \
    --name "Shipped agents" --save leaderboard/agents.json "$@" \
    --description "One run each, by variants of PPO. In the cell, training starts from the rule tuned"

benchmark partition-16,partition-64=lofi++ deadlines,ftp,xr=index pf \
    --name "Classical rules" --save leaderboard/classical.json "$@" \
    --description "LoFi++, an index rule for queues in the cell, and uncoordinated proportional fairness"

benchmark --leaderboard leaderboard
python tools/task_pages.py
