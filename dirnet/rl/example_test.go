package rl_test

import (
	"fmt"
	"log"

	"github.com/eftos-go/eftos/dirnet/rl"
)

func Example() {
	program, err := rl.Compile("degrade.rl", `
		INCLUDE "vf_phases.h"
		IF [ -FAULTY GROUP1 OR -PHASE GROUP1 == {VFP_FAILURE} ]
		THEN KILL THREAD@ AND WARN THREAD~
		FI`, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, firing := range program.Run([]rl.Thread{{Present: true}, {Faulty: true}, {Present: true}}) {
		fmt.Println(firing.Text, "held for", firing.Matched)
		for _, action := range firing.Actions {
			fmt.Println(action.Op, action.Thread)
		}
	}
	// Output:
	// -FAULTY GROUP1 OR -PHASE GROUP1 == {VFP_FAILURE} held for [2]
	// kill 2
	// warn 1
	// warn 3
}

func ExampleError() {
	_, err := rl.Compile("farm.rl", "IF [ -FALTY THREAD1 ] THEN KILL THREAD1 FI", nil)
	fmt.Println(err)
	// Output:
	// farm.rl:1:7: unknown word "FALTY"
	//     IF [ -FALTY THREAD1 ] THEN KILL THREAD1 FI
	//           ^
	// hint: did you mean FAULTY?
}
