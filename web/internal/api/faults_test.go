package api_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/eftos-go/eftos/internal/testbin"
)

func TestAFaultsLife(t *testing.T) {
	r := start(t, calm)
	fault := r.inject(`{"kind": "corrupt", "voter": 2, "mode": "offset", "amount": 5, "duration": "1h"}`)
	r.vote("7, 7, 7").Expect(t, "result", "7", "ballots.*.value", "7 12 7")
	r.Want(200, "GET /farms/a/faults", "").Expect(t, "faults.*.kind", `"corrupt"`, "faults.0.state", `"active"`, "faults.0.hits", "1", "faults.0.voter", "2")
	r.Want(204, "DELETE "+fault, "")
	r.Want(204, "DELETE "+fault, "")
	r.Want(200, "GET "+fault, "").Expect(t, "state", `"ended"`, "hits", "1")
	r.vote("7, 7, 7").Expect(t, "outcome", `"unanimous"`)
}

func TestEveryKindCanBeInjected(t *testing.T) {
	r := start(t, calm)
	for _, spec := range []string{
		`"corrupt", "mode": "set", "value": null`, `"corrupt", "mode": "noise", "amount": 1, "at": "output"`, `"corrupt", "mode": "two_faced"`,
		`"delay", "delay": "1s", "jitter": "1ms", "count": 2`, `"kill", "scope": "node"`, `"hang", "until_restart": true`, `"panic"`,
		`"drop", "probability": 0.5, "seed": 18446744073709551615`, `"duplicate", "value": null`, `"partition"`,
	} {
		r.Want(200, "GET "+r.inject(`{"voters": [1], "kind": `+spec+`}`), "").Expect(t, "voters", "[1]")
	}
	r.Want(204, "DELETE /farms/a/faults", "")
	r.Want(200, "GET /farms/a/faults", "").Expect(t, "faults", "[]")
}

func TestFaultsByPathNeedNoBody(t *testing.T) {
	r := start(t, `"timeout": "1s", "watchdog": "1s"`)
	r.Want(201, "POST /farms/a/voters/3/corrupt", "").Expect(t, "kind", `"corrupt"`, "voter", "3")
	r.vote("7, 7, 7").Expect(t, "result", "7", "ballots.2.status", `"dissented"`)
	r.Want(204, "DELETE /farms/a/faults", "")

	id := strings.Trim(r.Want(201, "POST /farms/a/voters/2/kill", "").Get("id"), `"`)
	r.Until("/farms/a", "status.1.state", `"dead"`)
	r.vote("7, 7, 7").Expect(t, "outcome", `"masked"`, "ballots.1.status", `"missing"`)
	r.Want(204, "DELETE /farms/a/faults/"+id, "") // its voter is dead
	r.Until("/farms/a", "status.1.state", `"running"`)
}

func TestCommandsReturnWhileAnHourLongDelayHoldsBallots(t *testing.T) {
	for _, release := range []string{"DELETE FAULT", "DELETE /farms/a/faults", "POST /farms/a/reset", "DELETE /farms/a"} {
		t.Run(release, func(t *testing.T) {
			r := start(t, `"timeout": "2h", "watchdog": "30s"`)
			fault := r.inject(`{"kind": "delay", "voter": 2, "delay": "1h"}`)
			var held []<-chan testbin.Answer
			for range 50 {
				held = append(held, r.later("POST /farms/a/sessions", `{"inputs": [7, 7, 7]}`))
			}
			r.Until(fault, "hits", "50")
			r.Want(200, "GET /farms/a/faults", "").Expect(t, "faults.*.hits", "50")
			if a := <-r.later(strings.Replace(release, "FAULT", fault, 1), ""); a.Status/100 != 2 {
				t.Fatalf("got %d %s", a.Status, a.Body)
			}
			for _, answer := range held {
				if a := <-answer; release == "DELETE /farms/a" {
					a.Expect(t, "status", "503")
				} else {
					a.Expect(t, "result", "7")
				}
			}
		})
	}
}

func TestTheFaultsListedAreThoseInForceAfterARace(t *testing.T) {
	r := start(t, calm)
	for range 20 {
		var racers sync.WaitGroup
		for i := range 8 {
			racers.Go(func() {
				<-r.later("POST /farms/a/voters/3/corrupt", `{"mode": "offset", "amount": 1}`)
				if i%4 == 0 {
					<-r.later("DELETE /farms/a/faults", "")
				}
			})
		}
		racers.Wait()
		listed := len(strings.Fields(r.Want(200, "GET /farms/a/faults", "").Get("faults.*.id")))
		r.vote("0, 0, 0").Expect(t, "ballots.2.value", fmt.Sprint(listed))
	}
}

func TestTwoKindsOnOneVoterEndInEitherOrder(t *testing.T) {
	r := start(t, calm)
	for first := range 2 {
		faults := []string{r.inject(`{"kind": "corrupt", "voter": 1}`), r.inject(`{"kind": "delay", "voter": 1, "delay": "1ms"}`)}
		r.Want(204, "DELETE "+faults[first], "")
		r.vote("7, 7, 7").Expect(t, "outcome", []string{`"unanimous"`, `"masked"`}[first])
		r.Want(204, "DELETE "+faults[1-first], "")
		r.vote("7, 7, 7").Expect(t, "outcome", `"unanimous"`)
	}
}

func TestChance(t *testing.T) {
	r := start(t, calm)
	hits := func(probability string) (pattern string) {
		fault := r.inject(`{"kind": "corrupt", "voter": 1, "seed": 5, "probability": ` + probability + `}`)
		for range 30 {
			pattern += r.vote("7, 7, 7").Get("outcome")[1:2]
		}
		r.Want(200, "GET "+fault, "").Expect(t, "hits", fmt.Sprint(strings.Count(pattern, "m")))
		r.Want(204, "DELETE "+fault, "")
		return pattern
	}
	if never := hits("0"); strings.Contains(never, "m") {
		t.Errorf("probability 0 gives %s", never)
	}
	if once, again := hits("0.5"), hits("0.5"); once != again || !strings.Contains(once, "mu") {
		t.Errorf("one seed gives %s and %s", once, again)
	}
}

func TestTheLimitOfFaultsIsNamed(t *testing.T) {
	r := start(t, calm)
	for range 1000 {
		r.Client.Want(201, "POST /farms/a/voters/1/corrupt", "")
	}
	if a := r.Want(409, "POST /farms/a/voters/1/corrupt", ""); !strings.Contains(a.Body, "1000 active faults") {
		t.Errorf("got %s", a.Body)
	}
}
