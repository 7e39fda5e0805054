//go:build unix && !race

package clustertest_test

import (
	"syscall"
	"testing"

	"github.com/eftos-go/eftos/internal/cluster/clustertest"
)

func TestANodeIsFrozen(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1)
	run := r.rehearse()
	freeze, thaw := func(k int) { r.nodes[k].Signal(syscall.SIGSTOP) }, func(k int) { r.nodes[k].Signal(syscall.SIGCONT) }
	run.LoseManager(clustertest.Called, freeze, thaw)
	run.LoseManager(clustertest.Paced, freeze, thaw)
}

// A frozen broker closes no connection, as one whose machine has lost its power.
func TestABrokerIsFrozen(t *testing.T) {
	t.Parallel()
	r := newRig(t, 3)
	run := r.rehearse()
	health, err := run.Health(run.Manager(clustertest.Called))
	if err != nil {
		t.Fatal(err)
	}
	broker := r.brokers[int(health.Broker[1]-'0')]
	run.LoseBroker(func() { broker.Signal(syscall.SIGSTOP) }, func() { broker.Signal(syscall.SIGCONT) })
}
