package stable_test

import (
	"context"
	"fmt"
	"log"

	"github.com/eftos-go/eftos/farm/stable"
	"github.com/eftos-go/eftos/farm/vote"
)

func Example() {
	ctx := context.Background()
	var a, b, c stable.RAM[string]
	breaker, err := stable.New(stable.Config[string]{
		Banks:  []stable.Bank[string]{&a, &b, &c},
		Metric: vote.Exact[string](),
	})
	if err != nil {
		log.Fatal(err)
	}
	defer breaker.Close()

	fmt.Println(breaker.Write(ctx, func() (string, error) { return "closed", nil }))

	// Interference upsets one of the three repetitions, so the write is refused.
	runs := []string{"open", "opeN", "open"}
	fmt.Println(breaker.Write(ctx, func() (state string, err error) {
		state, runs = runs[0], runs[1:]
		return state, nil
	}))

	// A bit flips in one bank. The read masks it and repairs the copy.
	_ = b.Store(ctx, "clmsed")
	fmt.Println(breaker.Read(ctx))
	fmt.Println(b.Load(ctx))
	// Output:
	// <nil>
	// the repetitions do not agree: no agreement
	// closed <nil>
	// closed <nil>
}
