package api_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestAFarmsLife(t *testing.T) {
	r := start(t, calm)
	made := r.Want(201, "POST /farms", `{"name": "boiler"}`)
	made.Expect(t,
		"name", `"boiler"`, "voters", "3", "spares", "0", "algorithm", `"majority"`, "metric", `"json"`, "epsilon", "0", "ignore", "[]",
		"scaling_factor", "1", "min_inputs", "1", "min_voters", "2", "timeout", `"250ms"`, "window", "64", "broadcast", `"concurrent"`,
		"watchdog", `"500ms"`, "recovery", `{"preset":"none"}`, "modules", `{"kind":"pushed"}`,
		"epoch", "1", "members", "[1,2,3]", "status.*.id", "1 2 3", "status.0.state", `"running"`, "status.0.phase", `"INIT"`, "status.0.faulty", "false")
	if got := made.Header.Get("Location"); got != "/api/v1/farms/boiler" {
		t.Errorf("it is at %q", got)
	}
	r.Want(200, "GET /farms", "").Expect(t, "farms.*.name", `"a" "boiler"`)
	r.Want(204, "DELETE /farms/boiler", "")
	r.Want(404, "GET /farms/boiler", "")
	r.Want(404, "GET /farms/boiler/sessions", "")
	r.Want(204, "DELETE /farms/a", "")
	r.Want(200, "GET /farms", "").Expect(t, "farms", "[]")
}

func TestAFarmThatDoesNotAnswerIsStillListed(t *testing.T) {
	r := start(t, calm+`, "voters": 5`)
	r.vote("1, 1, 1, 1, 1")
	r.farms.cut.Store(true)
	r.Want(503, "GET /farms/a", "")
	r.Want(200, "GET /farms", "").Expect(t, "farms.*.voters", "5", "farms.*.ready", "false")
	r.Want(200, "GET /farms/a/sessions", "").Expect(t, "sessions.*.result", "1")
}

func TestTuningHoldsFromTheNextSession(t *testing.T) {
	r := start(t, calm)
	r.vote("20.1, 20.2, 35").Expect(t, "outcome", `"failed"`)
	r.Want(200, "PATCH /farms/a", `{"epsilon": 0.1, "timeout": "30s"}`).Expect(t, "epsilon", "0.1", "timeout", `"30s"`, "algorithm", `"majority"`)
	r.vote("20.1, 20.2, 35").Expect(t, "result", "20.1", "ballots.2.status", `"dissented"`)
	r.Want(200, "PATCH /farms/a", `{"algorithm": "median", "scaling_factor": 2}`).Expect(t, "metric", `"number"`, "scaling_factor", "2")
	r.vote("1, 5, 9").Expect(t, "result", "5")
	r.Want(200, "GET /farms/a", "").Expect(t, "session", "3", "epsilon", "0.1")
	r.Want(200, "PATCH /farms/a", `{"epsilon": null}`)
	r.vote("1, 5, 9").Expect(t, "outcome", `"unanimous"`)
	r.Want(200, "GET /farms/a/sessions?outcome=failed&outcome=unanimous", "").Expect(t, "sessions.*.session", "4 1")
}

func TestARecoveryProgramIsReplacedAndRuns(t *testing.T) {
	r := start(t, calm+`, "spares": 1`)
	r.Want(200, "GET /farms/a/recovery", "").Expect(t, "preset", `"none"`)
	const source = `"IF [ -FAULTY THREAD1 ] THEN KILL THREAD1 AND START THREAD4 FI"`
	r.Want(200, "PUT /farms/a/recovery", `{"source": `+source+`}`).Expect(t, "source", source, "preset", "")
	r.Want(422, "PUT /farms/a/recovery", `{"source": "IF [ -FAULTY THREAD1 ]\nTHEN KIL THREAD1 FI"}`).Expect(t, "line", "2", "column", "6")
	r.Want(200, "GET /farms/a/recovery", "").Expect(t, "source", source)

	for range 3 {
		r.vote("9, 7, 7, 7").Expect(t, "result", "7")
	}
	r.Until("/farms/a", "members", "[2,3,4]").Expect(t, "epoch", "2", "status.0.state", `"removed"`)
	r.Want(200, "GET /events?type=error,recovery,membership&order=newest&limit=3", "").Expect(t, "events.2.error.detector", `"alpha_count"`)
	r.Want(200, "POST /farms/a/voters/1/restart", "").Expect(t, "status.0.state", `"spare"`)

	r.inject(`{"kind": "corrupt", "voter": 2}`)
	r.Want(200, "POST /farms/a/reset", "").Expect(t, "members", "[1,2,3]", "status.*.faulty", "false false false false")
	r.Want(200, "GET /farms/a/faults", "").Expect(t, "faults", "[]")
	r.vote("7, 7, 7").Expect(t, "outcome", `"unanimous"`)
}

func TestTheLimitOfFarmsIsNamed(t *testing.T) {
	r := start(t, calm)
	for i := 1; i < 256; i++ {
		r.Client.Want(201, "POST /farms", fmt.Sprintf(`{"name": "f%d", "voters": 1, %s}`, i, calm))
	}
	if a := r.Want(409, "POST /farms", `{"name": "more"}`); !strings.Contains(a.Get("detail"), "256 farms") {
		t.Errorf("got %s", a.Body)
	}
}
