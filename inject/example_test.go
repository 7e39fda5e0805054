package inject_test

import (
	"context"
	"fmt"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/inject"
)

func Example() {
	settings := dirnet.Defaults("boiler")
	settings.Timeout, settings.Watchdog = dirnet.Duration(time.Minute), dirnet.Duration(time.Minute)
	net, faults, err := inject.Start(dirnet.Config{Settings: settings})
	if err != nil {
		panic(err)
	}
	defer net.Close()

	if _, err := faults.Inject(inject.Spec{Kind: "corrupt", Voter: 2, Mode: "offset", Amount: new(5.0), Count: 1}); err != nil {
		panic(err)
	}
	reading := vote.Float(20.1)
	for range 2 {
		s, err := net.Session(context.Background(), dirnet.Submission{Inputs: []vote.Value{reading, reading, reading}})
		if err != nil {
			panic(err)
		}
		fmt.Println(s.Result, s.Outcome, "with voter 2 at", s.Ballots[1].Value)
	}
	// Output:
	// 20.1 masked with voter 2 at 25.1
	// 20.1 unanimous with voter 2 at 20.1
}
