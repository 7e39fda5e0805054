package monitor_test

import (
	"context"
	"fmt"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/monitor"
)

func Example() {
	m, err := monitor.Open(monitor.Options{}) // set Dir for a history that lasts
	if err != nil {
		panic(err)
	}
	defer func() { _ = m.Close() }()
	net, err := dirnet.Start(dirnet.Config{Settings: dirnet.Defaults("boiler"), Publish: m.Publish, First: m.LastSession("boiler") + 1})
	if err != nil {
		panic(err)
	}
	defer net.Close()

	ctx := context.Background()
	s, err := net.Session(ctx, dirnet.Submission{Inputs: []vote.Value{vote.Float(7), vote.Float(7), vote.Float(9)}})
	if err == nil {
		err = m.Stored(ctx, "boiler", s.Number)
	}
	if err != nil {
		panic(err)
	}

	fmt.Println("masked so far:", m.View("boiler").Outcomes.Masked)
	for s, err := range m.AllSessions(ctx, monitor.SessionQuery{Farm: "boiler", Voter: 3}) {
		if err != nil {
			panic(err)
		}
		fmt.Printf("in session %d voter 3 sent %v, and the result was %v\n", s.Number, s.Ballots[2].Value, s.Result)
	}
	// Output:
	// masked so far: 1
	// in session 1 voter 3 sent 9, and the result was 7
}
