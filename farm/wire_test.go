package farm_test

import (
	"math"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

// Messages of version 1 as it was released, from voter 2 in epoch 1 and revision 1.
const (
	storedHello  = "\x01H\x02"
	storedAbsent = "\x01A\x02\xac\x02\x01\x01"                         // session 300
	storedBallot = "\x01B\x02\x07\x01\x01" + `{"id":9007199254740993}` // session 7
)

// tap is the outbox of a voter under test.
type tap[T any] struct {
	sent    []farm.Message[T]
	ballots map[uint64][]farm.Ballot[T]
}

func (t *tap[T]) Broadcast(_ epx.Set, m farm.Message[T]) { t.sent = append(t.sent, m) }

func (t *tap[T]) Reply(r *farm.Reply[T]) {
	if r.Kind == farm.Closed {
		t.ballots[r.Session] = append([]farm.Ballot[T]{}, r.Ballots...)
	}
}

// tapped gives voter id of two some messages, and lets its sessions run out.
func tapped[T any](id int, metric vote.Metric[T], batch ...farm.Message[T]) *tap[T] {
	out := &tap[T]{ballots: map[uint64][]farm.Ballot[T]{}}
	plan := &farm.Plan[T]{Epoch: 1, Revision: 1, From: 1, Members: epx.UpTo(2), Rule: vote.Rule[T]{Metric: metric}, Timeout: time.Second, Schedule: farm.Concurrent()}
	v := farm.NewVoter(id, plan, nil, out)
	v.Step(0, batch)
	v.Step(time.Hour, nil)
	return out
}

func jsonMetric(t testing.TB) vote.Metric[vote.Value] {
	metric, err := vote.NamedMetric("json", nil)
	if err != nil {
		t.Fatal(err)
	}
	return metric
}

func TestWireReadsVersion1(t *testing.T) {
	var batch []farm.Message[vote.Value]
	for _, stored := range []string{storedHello, storedAbsent, storedBallot} {
		m, err := farm.Wire[vote.Value]{}.Parse([]byte(stored))
		if again, _ := (farm.Wire[vote.Value]{}).Append(nil, m); err != nil || string(again) != stored {
			t.Fatalf("%q came back as %q, %v", stored, again, err)
		}
		batch = append(batch, m)
	}
	seen := tapped(1, jsonMetric(t), batch...).ballots
	if len(seen) != 2 || seen[300][1].Status != vote.Missing || seen[7][1].Value.String() != `{"id":9007199254740993}` {
		t.Errorf("voter 1 saw %v", seen)
	}
}

func TestWireRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"\x02" + storedBallot[1:]: "version 2",
		"":                        "not a message",
		"\x01H\x00":               "not a message",
		"\x01H\x41":               "not a message",
		"\x01C\x02\x01\x01\x01":   "not a message",
		storedAbsent + "1":        "not a message",
		storedBallot[:5]:          "not a message",
		storedBallot[:6]:          "not JSON",
		storedBallot[:9]:          "not JSON",
	} {
		if _, err := (farm.Wire[vote.Value]{}).Parse([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %q", data, err, want)
		}
	}
	if _, err := (farm.Wire[string]{}).Append(nil, farm.InputMessage(1, "mine")); err == nil {
		t.Error("a module's input may cross to another voter")
	}
}

func crosses[T any](t *testing.T, value T) {
	t.Helper()
	metric := vote.MetricFunc[T](func(T, T) float64 { return 0 })
	data, err := farm.Wire[T]{}.Append(nil, tapped(2, metric, farm.InputMessage(1, value)).sent[0])
	if err != nil || len(data) > (farm.Wire[T]{}).Limit() {
		t.Fatalf("%T: %d bytes, %v", value, len(data), err)
	}
	m, err := farm.Wire[T]{}.Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	if got := tapped(1, metric, m).ballots[1][1].Value; !reflect.DeepEqual(got, value) {
		t.Errorf("%.40v arrived as %.40v", value, got)
	}
}

func TestWireCarriesValuesUnchanged(t *testing.T) {
	type reading struct{ Celsius float32 }
	crosses(t, math.Inf(-1))
	crosses(t, "not \xff UTF-8")
	crosses(t, []byte{0, 255})
	crosses(t, netip.MustParseAddr("::1"))
	crosses(t, reading{20.1})
	crosses(t, int64(math.MaxInt64))
	crosses(t, vote.Text(strings.Repeat("x", vote.MaxValueBytes-2)))
}

func FuzzWire(f *testing.F) {
	for _, stored := range []string{storedHello, storedAbsent, storedBallot} {
		f.Add([]byte(stored))
	}
	wire, metric := farm.Wire[vote.Value]{}, jsonMetric(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := wire.Parse(data)
		if err != nil {
			return
		}
		first, err := wire.Append(nil, m)
		if again, _ := wire.Parse(first); err != nil || again != m {
			t.Fatalf("%q does not survive the wire: %v", data, err)
		}
		tapped(1, metric, farm.InputMessage(7, vote.Float(1)), m, m)
	})
}
