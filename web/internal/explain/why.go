package explain

import (
	"fmt"

	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

// Why gives the steps from the ballots to the outcome, a sentence or two each.
func (a *Analysis) Why() []string {
	s := a.Session
	n, valid := len(s.Ballots), Having(s, vote.Agreed, vote.Dissented, vote.Undecided).Len()
	steps := []string{fmt.Sprintf("The farm had %s, and got %s in time.", Plural(n, "member"), Plural(valid, "valid ballot"))}
	switch {
	case s.Outcome == farm.Split:
		return append(steps,
			"Each voter votes on its own copy of the ballots, and here their answers differed: a link lost ballots, a voter told its fellows different things, or outputs were corrupted.",
			"No answer is held by more than half of the voters that answered. The session is split, and has no result.")
	case s.Rule == nil:
	case valid == 0 && s.Outcome.HasResult():
		steps = append(steps, "No ballot reached a fellow, so each voter had only its own input to vote on. A min_inputs above 1 makes such a session fail.")
	case valid < s.Rule.MinInputs:
		steps = append(steps, fmt.Sprintf("The farm needs at least %s to vote at all.", Plural(s.Rule.MinInputs, "valid ballot")))
	case blends(s.Rule):
		steps = append(steps, a.blend(valid))
	default:
		steps = append(steps, a.agreement()...)
	}
	steps = append(steps, Flaws(s)...)
	switch s.Outcome {
	case farm.Unanimous:
		return append(steps, "No ballot was bad and every voter delivered the result, so the session is unanimous.")
	case farm.Masked:
		return append(steps, "There is a result all the same, so the session is masked.")
	}
	return append(steps, "The session failed. The farm says so and does not guess, and no valid ballot is blamed.")
}

func (a *Analysis) agreement() []string {
	s, size := a.Session, a.Agreeing.Len()
	n, found := len(s.Ballots), "Two ballots agree only if they are the same."
	if e := s.Rule.Epsilon; e != nil && *e > 0 {
		found = fmt.Sprintf("Two ballots agree if they are at most %v apart.", *e)
	}
	switch {
	case size == 1 && a.Valid.Len() > 1:
		found += " No two do."
	case size > 0:
		found += fmt.Sprintf(" The largest set in which every pair agrees is %s: %d of %d.", Voters(a.Agreeing), size, n)
	}
	need := map[string]string{
		"majority":  fmt.Sprintf("A majority takes more than half of the members, which is %d.", n/2+1),
		"plurality": "A plurality takes the largest set however small it is, unless a rival set is as large.",
		"consensus": "Consensus takes a valid ballot from every member, and every pair must agree.",
	}[s.Rule.Algorithm]
	if a.Winner == 0 {
		return []string{found, need}
	}
	for k := range a.Agreeing.All() {
		if a.Distance(a.Winner, k) > 0 {
			return []string{found, need, fmt.Sprintf(
				"The result is voter %d's %s, which has the least total distance to the other agreeing ballots. The lower voter number breaks a tie.",
				a.Winner, Value(s.Result, inSentence))}
		}
	}
	return []string{found, need, "That set's value, " + Value(s.Result, inSentence) + ", is the result."}
}

func (a *Analysis) blend(valid int) string {
	s := a.Session
	result := Value(s.Result, inSentence)
	switch {
	case !s.Outcome.HasResult():
		return fmt.Sprintf("The voters found no %s of the ballots that reached them.", Words(s.Rule.Algorithm))
	case s.Rule.Algorithm == "weighted_average":
		return fmt.Sprintf("The weighted average counts a ballot less the further it is from the others, with a scaling factor of %v. That gives %s.", s.Rule.ScalingFactor, result)
	case valid%2 == 0 && a.Winner == 0:
		return "The median drops the two ballots that are furthest apart until two are left. Their midpoint is " + result + "."
	}
	return "The median drops the two ballots that are furthest apart until only the middle is left. That gives " + result + "."
}
