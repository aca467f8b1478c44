"""Notes keep their kinds in a store, and those of earlier formats get theirs back."""

from wismc_dist.market.notes import Kind, Note, date_orders_in, parse_notes, recorded_notes


def test_a_note_keeps_its_kind_whatever_it_says():
    notes = Note("Reworded.", kind=Kind.DAY_FIRST), Note("Dates are month first, it may seem.", warning=True)
    assert parse_notes(recorded_notes(notes)) == notes
    assert date_orders_in(notes) == {"dmy"}


def test_the_sentences_of_earlier_formats_are_understood():
    stored = [
        ["Dates are month first, since no other order fits (--date-order).", False],
        ["The volume is a running total, so each row's own is its rise from the row before (--volume-column).", False],
        ["Some rows were out of order, and were sorted.", False],
    ]
    assert [note.kind for note in parse_notes({"notes": stored})] == [Kind.MONTH_FIRST, Kind.RUNNING_TOTAL, Kind.OTHER]
