package stable_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eftos-go/eftos/farm/stable"
	"github.com/eftos-go/eftos/farm/vote"
)

// odd is a bank whose copy passes through a function on its way out.
type odd struct {
	stable.RAM[*float64]
	spoil func(*float64) *float64
}

func (b *odd) Load(ctx context.Context) (*float64, error) {
	v, err := b.RAM.Load(ctx)
	return b.spoil(v), err
}

// written returns a memory that holds 7, with a bank for each function.
func written(t *testing.T, spoilers ...func(*float64) *float64) *stable.Memory[*float64] {
	t.Helper()
	c := stable.Config[*float64]{Metric: vote.MetricFunc[*float64](func(a, b *float64) float64 { return math.Abs(*a - *b) })}
	for _, spoil := range spoilers {
		c.Banks = append(c.Banks, &odd{spoil: spoil})
	}
	m, err := stable.New(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	if err := m.Write(t.Context(), func() (*float64, error) { return new(7.0), nil }); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestABankThatCausesAPanicIsMasked(t *testing.T) {
	sound := func(v *float64) *float64 { return v }
	for _, bad := range []func(*float64) *float64{func(*float64) *float64 { return nil }, func(*float64) *float64 { panic("broken") }} {
		m := written(t, bad, sound, sound)
		if got, err := m.Read(t.Context()); err != nil || *got != 7 || !m.Health()[0].Faulty {
			t.Errorf("got %v, %v and %v", got, err, m.Health())
		}
	}
}

func TestAReadThatWasGivenUpDoesNotFailTheNextCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow := func(v *float64) *float64 { time.Sleep(time.Second); return v }
		m := written(t, slow, slow, slow)
		hasty, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := m.Read(hasty); err == nil {
			t.Error("the read did not time out")
		}
		if got, err := m.Read(t.Context()); err != nil || *got != 7 {
			t.Errorf("got %v, %v", got, err)
		}
	})
}
