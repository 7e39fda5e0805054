package templates

import (
	"github.com/a-h/templ"

	"github.com/eftos-go/eftos/web/internal/view"
)

// The functions below list the fragments that the feed of each page sends.

// Picture returns the parts of a farm's page that move with every frame.
func Picture(s *view.Scene) []templ.Component {
	seats := s.Seats()
	list := []templ.Component{about(s), answers(s), transport(s)}
	if s.Size() > view.MostInRows {
		for _, seat := range seats {
			list = append(list, node(seat, len(seats)))
		}
		return append(list, chords("links", s, seats, false), chords("bad-links", s, seats, true), hub(s.Result()), roll(s, seats))
	}
	for _, seat := range seats {
		list = append(list, face(s, seat))
	}
	return append(list, modules(seats), wires("ballots", s.Ballots(seats)), outputs(seats), wires("merge", s.Outputs(seats)), result(s.Result()))
}

// Charts returns the parts of a farm's page that are read rather than watched.
func Charts(s *view.Scene, stages [][]view.Link) []templ.Component {
	return []templ.Component{pipeline(s, stages), totals(s), faults(s, 0), plot(s, 0), timeline(s, 0), news(s, 0), latest(s), records(s)}
}

// VoterParts returns the live parts of a voter's page.
func VoterParts(s *view.Scene, k int) []templ.Component {
	return []templ.Component{about(s), standing(s, k), plot(s, k), timeline(s, k), faults(s, k), record(s, k), news(s, k)}
}

// RecoveryParts returns the live parts of a farm's recovery page.
func RecoveryParts(s *view.Scene) []templ.Component { return []templ.Component{about(s), firings(s)} }

// OverviewParts returns the list of farms, and then each one's card.
func OverviewParts(farms []*view.Scene) []templ.Component {
	list := []templ.Component{farmList(farms, false)}
	for _, s := range farms {
		list = append(list, farmCard(s))
	}
	return list
}
