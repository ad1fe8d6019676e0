#!/usr/bin/env bash
# Runs a command, or a shell, beside a one-node Slurm: sudo datasets/with_slurm.sh COMMAND...
#
# Slurm's programs listen on every interface that they can see. So all of this runs in a network
# namespace that has only loopback, and in a process namespace that ends with the command.
set -euo pipefail

fail() {
  echo "with_slurm.sh: $1" >&2
  exit 1
}

if [[ ${1:-} != --inside ]]; then
  PATH=$PATH:/usr/sbin
  ((EUID == 0)) || fail "Slurm needs root; run this with sudo"
  for program in slurmctld slurmd munged ip unshare; do
    command -v "$program" >/dev/null || fail "$program is missing; install slurm-wlm and iproute2"
  done
  state=$(mktemp -d /tmp/partita-slurm.XXXXXX)
  trap 'rm -rf "$state"' EXIT
  setpriv --pdeathsig KILL unshare --net --uts --pid --mount-proc --kill-child \
    "$0" --inside "$state" "$@"
  exit
fi

state=$2
shift 2
chmod 755 "$state"
ip link set lo up
# Slurm asks for names with AI_ADDRCONFIG, which gives no IPv4 while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo
hostname localhost
mkdir "$state/control" "$state/node"
mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
  --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"

export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONFIGURATION
ClusterName=partita
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/control
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MinJobAge=86400
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=local Nodes=localhost Default=YES
CONFIGURATION
slurmctld
slurmd

until [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; do
  if ((SECONDS > 60)); then
    tail -n 5 "$state"/*.log >&2
    fail "the node did not come up"
  fi
  sleep 0.5
done

(($# > 0)) || set -- "${SHELL:-bash}"
runuser -u "${SUDO_USER:-root}" -- "$@"
