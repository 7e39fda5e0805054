package cluster_test

import (
	"testing"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/monitor"
)

func TestAFarmWithNoNodeLeftIsShownAsUnreachable(t *testing.T) {
	def := define(t, "a", `"spares": 1`)
	def.Watchdog = dirnet.Duration(2 * time.Second)
	r := newRig(t, def)
	r.session("a", 7, 7, 7)
	shows := func(m *monitor.Monitor, condition monitor.Condition, up bool) {
		t.Helper()
		r.await(func() bool {
			v := m.View("a")
			return v != nil && v.Condition == condition && len(v.Status.Voters) == 4 && v.Status.Voters[0].Up == up
		}, "the farm is not shown as %s", condition)
	}
	for k := 1; k <= 4; k++ {
		r.nodes[k].link.Cut()
	}
	late := r.attach(openMonitor(t, ""))
	shows(r.Monitor, monitor.Unreachable, false)
	shows(late.Monitor, monitor.Unreachable, false)
	if why := r.Monitor.View("a").Unheard; why != "none of its nodes answers" {
		t.Errorf("the cause is %q", why)
	}
	for k := 1; k <= 4; k++ {
		r.nodes[k].link.Reset()
	}
	shows(r.Monitor, monitor.Healthy, true)
}
