"""What a report says of how a table was read."""

from jaxmis.notes import Code, remark, warning


class Notes(Code):
    # The file
    ROW_NAMES = remark("The header is one cell short, so the first column was taken as row names, as R writes them.")
    LABELS_FROM_CATALOG = remark("Value labels were taken from {path}.")
    WINDOWS_TEXT = remark("The text of {source} was read as Windows-1252.")
    HIDDEN_SHEET_READ = warning("the table was read from the hidden sheet {title}, since no other has one.")
    HIDDEN_SHEETS_PASSED = remark("The sheet {title} was read. Hidden sheets that were not: {others}.")
    HIDDEN_ROWS = warning(
        "{hidden:,} of {total:,} rows are hidden or filtered out in the workbook, and were counted all the same: "
        "rows {rows}. To leave them out, delete them."
    )

    # What was not used
    UNUSED_COLUMNS = remark("Columns that were not used: {headings}.")
    UNUSED_LEVELS_OPTION = warning("`--{option}` has no effect, since this kind of table has no column of such levels.")
    UNUSED_STRATUM = warning("the column stratum was not used. To keep it, add it to `--adjust`.")
    UNUSED_WEIGHT = warning("SPSS weights this file by {heading}, but its rows were used as they stand.")
    UNUSED_TRUTH = remark("With `--validation internal`, {headings} could correct this study.")
    MISSING_VALUES = remark(
        "{lost:,} of {total:,} rows, holding {amounts}, were left out for missing values ({where}): rows {rows}."
    )
    UNNAMED_LEVELS = remark(
        "{lost:,} of {total:,} rows, holding {amounts}, were left out for levels named on neither side: rows {rows}."
    )

    # Levels and strata
    LABELLED_NUMBERS = warning(
        "in {heading}, labelled codes were used as numbers: {codes}. If one marks a missing value, name it with "
        "`--missing`."
    )
    SPELLINGS_MERGED = remark("In {heading}, spellings of one level were merged: {spellings}.")
    SPELLINGS_APART = warning(
        "in {heading}, these were taken as different strata: {spellings}. If they are one, spell them alike."
    )
    STRATA_BY_HEADING = remark("{strata:,} strata were adjusted for because of the heading {heading}.{advice}")
    STRATA_OF_A_SURVEY = warning(
        "the column {sign} suggests a survey. {strata:,} strata were adjusted for because of the heading "
        "{heading}.{advice}"
    )

    # How many people a row stands for
    ONE_PERSON_A_ROW = remark("Each row was taken as one person.")
    BODY_WEIGHT = remark(
        "Each row was taken as one person. The column weight was taken as body weight; if it is a survey weight, give "
        "{option}."
    )
    SURVEY_WEIGHTS = warning(
        "{heading} looks like survey weights, and not like numbers of people. The estimates and totals are weighted, "
        "from {rows:,} rows. No interval or test is given, since those need the survey's design: jaxmis correct "
        "takes it as `--weights {heading}`. If they are numbers of people, add them up for each cell, in a column "
        "headed count."
    )
    POSSIBLE_WEIGHTS = warning(
        "{heading} was taken as numbers of people. If it comes from survey weights, the intervals are wrong."
    )

    # People who may be counted twice
    REPEATED_TABLE = warning("from row {row} on, the table repeats itself. Both copies were counted.")
    POSSIBLE_TOTAL = warning("{problem}")
    LABELLED_TOTAL = warning("rows whose {heading} is {labels} were counted. If they are sums, remove them.")
