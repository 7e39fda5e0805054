package monitor

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/inject"
)

// patient is a farm that a busy machine does not upset.
func patient(name string) dirnet.Settings {
	s := dirnet.Defaults(name)
	s.Timeout, s.Watchdog = dirnet.Duration(time.Minute), dirnet.Duration(time.Minute)
	return s
}

func steady() func(context.Context, int) dirnet.Module {
	return dirnet.ModulesOf(func(context.Context, int, dirnet.Question) (vote.Value, error) { return vote.Float(7), nil })
}

func start(t *testing.T, m *Monitor, c dirnet.Config) (*dirnet.Net, *inject.Injector) {
	c.Publish, c.First = m.Publish, m.LastSession(c.Settings.Name)+1
	net, faults, err := inject.Start(c)
	check(t, err)
	t.Cleanup(net.Close)
	return net, faults
}

// cast runs a session in which every module says 7, and waits until it is stored.
func cast(t *testing.T, m *Monitor, net *dirnet.Net, size int) *dirnet.Session {
	time.Sleep(time.Millisecond) // virtual, to tell sessions apart by their times
	s := must(net.Session(t.Context(), dirnet.Submission{Inputs: slices.Repeat([]vote.Value{vote.Float(7)}, size)}))
	check(t, m.Stored(t.Context(), s.Farm, s.Number))
	time.Sleep(time.Millisecond)
	return s
}

func TestACrashAndItsSpare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, registry := measured(t)
		settings := dirnet.Defaults("a")
		settings.Spares = 1
		net, faults := start(t, m, dirnet.Config{Settings: settings, Recovery: dirnet.Recovery{Preset: "spare"}})
		first := cast(t, m, net, 4)
		equal(t, "condition", m.View("a").Condition, Healthy)
		must(faults.Inject(inject.Spec{Kind: "kill", Voter: 2}))
		masked := cast(t, m, net, 4)
		equal(t, "condition", m.View("a").Condition, Masking)
		await(t, m, "a", func(v *View) bool { return v.Status.Epoch == 2 })
		last := cast(t, m, net, 4)

		v := m.View("a")
		equal(t, "view", []any{v.Condition, v.Status.Members, v.Outcomes, v.Voters[1], v.Voters[3]},
			[]any{Healthy, []int{1, 3, 4}, Outcomes{Unanimous: 2, Masked: 1}, Ballots{Agreed: 1, Missing: 1, BadOutputs: 1}, Ballots{Agreed: 1}})
		fault := v.Faults[0]
		detect, _ := fault.TimeToDetect()
		recovery, _ := fault.TimeToRecover()
		if detect < 250*time.Millisecond || recovery < detect || recovery > time.Second || fault.Detector != "watchdog" || fault.FirstSession != 2 {
			t.Errorf("detected in %v and recovered in %v: %+v", detect, recovery, fault)
		}
		wantSeries(t, registry, `eftos_errors_total{detector="watchdog",farm="a"} 1`, `eftos_recovery_actions_total{action="start",farm="a"} 1`,
			`eftos_faults_active{farm="a",kind="kill"} 1`, `eftos_fault_hits_total{farm="a",kind="kill"} 1`, `eftos_spares{farm="a"} 0`,
			`eftos_time_to_detect_seconds_count{farm="a"} 1`, `eftos_time_to_recover_seconds_bucket{farm="a",le="1"} 1`,
			`eftos_voter_up{farm="a",voter="2"} 0`, `eftos_ballots_total{farm="a",status="missing",voter="2"} 1`, `eftos_epoch{farm="a"} 2`)

		net.Close()
		m = reopen(t, m)
		equal(t, "sessions", m.View("a").Sessions, []*dirnet.Session{first, masked, last})
		equal(t, "recovered", m.View("a").Ended[0].Recovered, fault.Recovered)
		equal(t, "hits", hitsOf(t, m, first, masked, last), [][][]int{nil, {{2}}, {{}}})
		var types []dirnet.EventType
		for _, e := range slices.Concat(must(m.SessionEvents(t.Context(), first)), must(m.SessionEvents(t.Context(), masked))) {
			types = append(types, e.Type)
		}
		equal(t, "what came of the masked session", types, []dirnet.EventType{dirnet.EventError, dirnet.EventRecovery})
	})
}

// hitsOf returns, for each session and each fault in force, the voters hit.
func hitsOf(t *testing.T, m *Monitor, sessions ...*dirnet.Session) [][][]int {
	hits := make([][][]int, len(sessions))
	for i, s := range sessions {
		for _, f := range must(m.SessionFaults(t.Context(), s)) {
			hits[i] = append(hits[i], f.Hit.Slice())
		}
	}
	return hits
}

func TestHitsAreKeptWithTheirSessionsAndOutOfTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, registry := measured(t)
		net, faults := start(t, m, dirnet.Config{Settings: dirnet.Defaults("a")})
		must(faults.Inject(inject.Spec{Kind: "corrupt", Voter: 3, Probability: new(0.5), Count: 20}))
		var sessions []*dirnet.Session
		for len(faults.Faults()) > 0 {
			sessions = append(sessions, cast(t, m, net, 3))
		}
		after := cast(t, m, net, 3)
		wantSeries(t, registry, `eftos_fault_hits_total{farm="a",kind="corrupt"} 20`, `eftos_faults_active{farm="a",kind="corrupt"} 0`,
			`eftos_time_to_detect_seconds_count{farm="a"} 1`, `eftos_time_to_recover_seconds_count{farm="a"} 0`)
		net.Close()
		m = reopen(t, m)
		for _, s := range sessions {
			want := []int{}
			if s.Outcome == farm.Masked {
				want = []int{3}
			}
			equal(t, "hits", hitsOf(t, m, s)[0], [][]int{want})
		}
		equal(t, "after its end", hitsOf(t, m, after)[0], nil)
		equal(t, "total", m.View("a").Ended[0].Hits, 20)
		var changes []string
		for _, e := range events(t, m, EventQuery{Types: []dirnet.EventType{dirnet.EventFault}}) {
			changes = append(changes, e.Fault.Change)
		}
		equal(t, "logged", changes, []string{"started", "hit", "ended"})
	})
}

func TestAVoterThatReturnsWhenItsFaultEndsWasNotRecovered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, Options{})
		_, faults := start(t, m, dirnet.Config{Settings: dirnet.Defaults("a"), Modules: steady(), Interval: 100 * time.Millisecond})
		await(t, m, "a", func(v *View) bool { return v.Condition == Healthy })
		began := must(faults.Inject(inject.Spec{Kind: "kill", Voter: 1, Duration: dirnet.Duration(3 * time.Second)}))
		equal(t, "until", await(t, m, "a", func(v *View) bool { return v.Condition == Degraded }).Faults[0].Until, began.Until)
		time.Sleep(10 * time.Second)
		v := m.View("a")
		_, detected := v.Ended[0].TimeToDetect()
		_, recovered := v.Ended[0].TimeToRecover()
		equal(t, "in the end", []any{v.Condition, detected, recovered}, []any{Healthy, true, false})
		if v.Rate < 9.5 || v.Rate > 10.5 {
			t.Errorf("the rate is %v", v.Rate)
		}
	})
}
