// The data that html.rs gives the page, and the script's own types. Only the type checker reads this.

interface PageData {
  run: { command: string; version: string; head: string | null };
  blocks: boolean;
  tally: string | null;
  notes: string[];
  weakBelow: number;
  findings: FindingItem[];
  functions: FunctionItem[];
  lineTally: string | null;
  changedLines: (Place & { side: string; state: string; driver: string | null; reason: string | null })[];
  unchecked: Unchecked[];
  diff: { file: string; lines: DiffLine[] }[];
}

type Unchecked = [places: string[], reason: string];
type DiffLine = [before: number | null, now: number | null, text: string];

interface Place {
  file: string;
  line: number;
}

interface FindingItem {
  row: Place & {
    kind: string;
    blocking: boolean;
    function: string;
    message: string;
    clause: string | null;
    input: string | null;
    reproducer: string | null;
  };
  predicate: string;
  remark: string;
  observations: [label: string, text: string][];
  advice: string;
  replay: string | null;
}

interface FunctionItem {
  row: Place & {
    name: string;
    signature: string;
    source: string;
    reason: string | null;
    target_logic: string;
    contract: { logic: string; strength: number | null; survivor: string | null } | null;
  };
  outcome: string;
  weak: boolean;
  clauses: string[];
  merit: string;
}

type Bars = Record<string, [label: string, tone: string]>;

interface Chart {
  title: string;
  bars: Bars;
  of: (item: FunctionItem) => string | null | undefined;
  chosen?: string | null;
  buttons?: [key: string, button: HTMLElement][];
}

/** What is false or empty is left out. */
type Child = Node | string | false | null | undefined;
