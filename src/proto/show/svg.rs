//! Draws the nested intervals as bars, each one the chosen part of the bar above, magnified.

use unicode_width::UnicodeWidthStr;

use super::{Coded, counted, text_of};
use crate::proto::decimal::Digits;
use crate::proto::fraction::Fraction;
use crate::proto::interval::Interval;
use crate::proto::model::{Model, Step, SymbolRange};
use crate::proto::number::Number;
use crate::proto::symbol;
use crate::text::xml_escaped;

/// The most symbols drawn. More would make the picture taller without teaching more.
const MAX_STEPS: usize = 24;

const BAR_WIDTH: f64 = 600.0;
const BAR_HEIGHT: f64 = 30.0;
const ROW_HEIGHT: f64 = 84.0;
const HEADER_HEIGHT: f64 = 92.0;
const PADDING: f64 = 20.0;
const LABEL_GAP: f64 = 10.0;
/// A monospace character is about 0.6 of the font size wide.
const CHARACTER_WIDTH: f64 = 0.6 * FONT_SIZE;
const FONT_SIZE: f64 = 13.0;

// Blue and orange stay distinct under the common kinds of colour blindness.
const PAPER: &str = "#ffffff";
const INK: &str = "#1f2933";
const FAINT_INK: &str = "#5f6b7a";
const GAP: &str = "#eceef1";
const OTHER_SYMBOL: &str = "#cfe0f3";
const CHOSEN_SYMBOL: &str = "#1f63b0";
const FUNNEL: &str = "#edf4fc";
const VALUE: &str = "#e06c00";

/// One interval, at full width.
struct Bar {
    low: String,
    high: String,
    width: String,
    /// Where the value lies in the bar, from 0 to 1.
    value: f64,
    choices: Vec<Step>,
    /// The next symbol. The last bar has none.
    chosen: Option<Step>,
}

/// The picture of a message, as an SVG document. Its numbers are exact whatever the coder used.
pub fn picture(model: &Model, coded: &Coded) -> String {
    let drawn = &coded.steps[..coded.steps.len().min(MAX_STEPS)];
    let bars = bars(model, drawn, &coded.value);
    let labels = bars.iter().flat_map(|bar| [&bar.low, &bar.high, &bar.width]);
    let longest = labels.map(String::len).max().unwrap_or(0);
    let left = PADDING + longest as f64 * CHARACTER_WIDTH + LABEL_GAP;
    let width = 2.0 * left + BAR_WIDTH;
    let height = HEADER_HEIGHT + drawn.len() as f64 * ROW_HEIGHT + BAR_HEIGHT + 1.5 * PADDING;

    let mut title = format!("The intervals of \"{}\"", text_of(drawn));
    if drawn.len() < coded.steps.len() {
        title += &format!(", the first {MAX_STEPS} of {}", counted(coded.steps.len(), "symbol"));
    }
    let mut canvas = Canvas { left, elements: Vec::new() };
    canvas.header(&title, &coded.value);
    for (row, bar) in bars.iter().enumerate() {
        canvas.bar(bar, HEADER_HEIGHT + row as f64 * ROW_HEIGHT);
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}"
 viewBox="0 0 {width:.0} {height:.0}" role="img" font-size="{FONT_SIZE}"
 font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">
<title>{}</title>
<rect width="100%" height="100%" fill="{PAPER}"/>
{}
</svg>
"#,
        xml_escaped(&title),
        canvas.elements.join("\n")
    )
}

fn bars(model: &Model, steps: &[Step], value: &Fraction) -> Vec<Bar> {
    let (mut model, mut value) = (model.clone(), value.clone());
    let mut interval = Interval::<Fraction>::whole();
    let mut bars = Vec::new();
    for chosen in steps.iter().copied().map(Some).chain([None]) {
        let width = interval.width();
        bars.push(Bar {
            low: Digits::Exact.bound(&interval.low, &width),
            high: Digits::Exact.bound(&interval.high, &width),
            width: format!("width {}", Digits::Rounded.significant(&width, 3)),
            value: f64::from_fraction(&value),
            choices: model.choices().collect(),
            chosen,
        });
        if let Some(step) = chosen {
            interval = interval.narrowed(step.range);
            value = value.rescaled(step.range);
            model.update(step.symbol);
        }
    }
    bars
}

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    y: f64,
}

#[derive(Clone, Copy)]
enum Anchor {
    Start,
    Middle,
    End,
}

/// The stretch of the x axis that a range covers.
#[derive(Clone, Copy)]
struct Span {
    left: f64,
    width: f64,
}

struct Canvas {
    /// Where the bars start.
    left: f64,
    elements: Vec<String>,
}

impl Canvas {
    fn header(&mut self, title: &str, value: &Fraction) {
        self.text(Point { x: PADDING, y: 28.0 }, Anchor::Start, INK, title);
        let key = "Each bar magnifies the dark part of the bar above.";
        self.text(Point { x: PADDING, y: 48.0 }, Anchor::Start, FAINT_INK, key);
        let x = PADDING + (key.len() + 3) as f64 * CHARACTER_WIDTH;
        self.marker(Point { x, y: 39.0 });
        let value = format!("value {}", Digits::Exact.significant(value, 9));
        self.text(Point { x: x + LABEL_GAP, y: 48.0 }, Anchor::Start, FAINT_INK, &value);
    }

    fn bar(&mut self, bar: &Bar, top: f64) {
        let whole = Span { left: self.left, width: BAR_WIDTH };
        if let Some(chosen) = bar.chosen {
            self.funnel(self.span(chosen.range), top + BAR_HEIGHT, top + ROW_HEIGHT);
            self.block(whole, top, GAP);
            for &choice in bar.choices.iter().filter(|&&choice| choice != chosen) {
                self.other_symbol(choice, top);
            }
            self.chosen_symbol(chosen, top);
        } else {
            self.block(whole, top, CHOSEN_SYMBOL);
            let note = "every number in here decodes to these symbols";
            self.text(centre(whole, top), Anchor::Middle, PAPER, note);
        }
        self.marker(Point { x: self.left + bar.value * BAR_WIDTH, y: top + BAR_HEIGHT });

        let y = centre(whole, top).y;
        let (before, after) = (self.left - LABEL_GAP, self.left + BAR_WIDTH + LABEL_GAP);
        self.text(Point { x: before, y }, Anchor::End, INK, &bar.low);
        self.text(Point { x: after, y }, Anchor::Start, INK, &bar.high);
        self.text(Point { x: after, y: y + 1.4 * FONT_SIZE }, Anchor::Start, FAINT_INK, &bar.width);
    }

    fn other_symbol(&mut self, step: Step, top: f64) {
        let (span, name) = (self.span(step.range), symbol::name(step.symbol));
        if span.width >= 1.0 {
            self.block(span, top, OTHER_SYMBOL);
        }
        if fits(&name, span) {
            self.text(centre(span, top), Anchor::Middle, INK, &name);
        }
    }

    fn chosen_symbol(&mut self, step: Step, top: f64) {
        let (span, name) = (self.span(step.range), symbol::name(step.symbol));
        // However unlikely it was, the chosen symbol has to be seen.
        self.block(Span { width: span.width.max(3.0), ..span }, top, CHOSEN_SYMBOL);
        if fits(&name, span) {
            self.text(centre(span, top), Anchor::Middle, PAPER, &name);
        } else {
            let above = Point { y: top - 5.0, ..centre(span, top) };
            self.text(above, Anchor::Middle, CHOSEN_SYMBOL, &name);
        }
    }

    fn span(&self, range: SymbolRange) -> Span {
        let scale = BAR_WIDTH / range.total as f64;
        Span { left: self.left + range.start as f64 * scale, width: range.count() as f64 * scale }
    }

    fn block(&mut self, Span { left, width }: Span, top: f64, fill: &str) {
        self.elements.push(format!(
            "<rect x=\"{left:.1}\" y=\"{top}\" width=\"{width:.1}\" height=\"{BAR_HEIGHT}\" \
             fill=\"{fill}\" stroke=\"{PAPER}\"/>"
        ));
    }

    /// Joins a part of one bar to the whole of the next.
    fn funnel(&mut self, Span { left, width }: Span, top: f64, bottom: f64) {
        self.elements.push(format!(
            "<path d=\"M{left:.1} {top}h{width:.1}L{:.1} {bottom}h-{BAR_WIDTH}z\" \
             fill=\"{FUNNEL}\" stroke=\"{OTHER_SYMBOL}\"/>",
            self.left + BAR_WIDTH
        ));
    }

    /// A triangle that points up.
    fn marker(&mut self, Point { x, y }: Point) {
        self.elements.push(format!("<path d=\"M{x:.1} {y}l5 9h-10z\" fill=\"{VALUE}\"/>"));
    }

    fn text(&mut self, Point { x, y }: Point, anchor: Anchor, fill: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        self.elements.push(format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" fill=\"{fill}\">{}</text>",
            xml_escaped(text)
        ));
    }
}

/// Where the baseline of a label goes, to stand in the middle of a block.
fn centre(span: Span, top: f64) -> Point {
    Point { x: span.left + span.width / 2.0, y: top + BAR_HEIGHT / 2.0 + 0.35 * FONT_SIZE }
}

fn fits(label: &str, span: Span) -> bool {
    label.width() as f64 * CHARACTER_WIDTH + 2.0 <= span.width
}
