import { Random } from '../../bench/random.js';

/** Calls of wrappers that do more than give the flag. */
const WRAPPED = ["isOff('on')", "isOnIf('on', a)", "isOnUnless('on', a)", "isVariant('mode', 'a')"];

/** A small module whose `main(a, n, log)` uses the flags `on` and `mode` in nested ways. Every other one has no semicolons. */
export function randomProgram(seed) {
  const random = new Random(seed);
  const pick = (...choices) => choices[random.below(choices.length)]();
  const end = seed % 2 ? ';' : '';
  let [ids, locals] = [0, 0];
  const effect = () => `note(${++ids})`;
  const on = () =>
    pick(
      () => 'on',
      () => 'on',
      () => 'taken',
      () => 'details.value',
      () => `(await client.getBooleanValue('on', false))`,
      () => `(await client.getBooleanValue('on', false, { id: ${effect()} }))`,
      () => '(await isOn())',
      () => `(await read('on'))`,
      () => `(mode === 'a')`,
      () => `(await ${pick(...WRAPPED.map((call) => () => call))})`,
      () => `(mode !== 'b')`,
    );
  const condition = (depth) =>
    depth <= 0
      ? pick(
          on,
          on,
          on,
          () => 'a',
          () => 'n > 1',
          effect,
        )
      : pick(
          () => condition(0),
          () => `!(${condition(depth - 1)})`,
          () => `${condition(depth - 1)} && ${condition(depth - 1)}`,
          () => `${condition(depth - 1)} || ${condition(depth - 1)}`,
          () => `(${condition(depth - 1)} || ${condition(depth - 1)}) && ${condition(0)}`,
          () => `(${condition(depth - 1)} ? ${condition(depth - 1)} : ${condition(0)})`,
          () => `${on()} === a`,
          () => `Boolean(n && ${on()})`,
        );
  const value = (depth, names) =>
    pick(
      () => condition(depth),
      () => `${condition(1)} ? ${++ids} : helper${random.below(3)}()`,
      () => `n && ${on()}`,
      () => `${on()} || n`,
      () => `1 + (${on()} ? n * 2 : n - 1) * 3`,
      () => `{ on, mode, ...(${on()} && { n }) }`,
      () => `[0, ...(${on()} ? [n] : [])]`,
      () => `\`<\${${on()} ? 'x' : 'y'}>\``,
      () => names.at(-1) ?? 'n',
    );

  /** Each declares its first argument, and takes a second name for itself. */
  const withEffects = [
    (name, own) => `function* ${own}() { yield ${effect()} }\nconst ${name} = [...${own}()]`,
    (name, own) =>
      `function* ${own}() { yield ${effect()}; yield ${effect()} }\nconst [, ${name}] = ${own}()`,
    (name, own) =>
      `const ${own} = [1, 2].values()${end}\nconst ${name} = new Set(${own})${end}\nlog(${own}.next())`,
    (name, own) => `const ${own} = { get it() { return ${effect()} } }${end}\nconst { it: ${name} } = ${own}`,
    (name, own) => `const ${own} = { get it() { return ${effect()} } }${end}\nconst ${name} = { ...${own} }`,
    (name, own) =>
      `class ${own} { get it() { return ${effect()} } }\nconst ${name}: unknown = new ${own}()['it']`,
    (name, own) =>
      `const ${own} = { toString: () => String(${effect()}) }${end}\nconst ${name} = \`\${${own}}\``,
    (name) => `const ${name} = ${++ids}${end}\nlog(eval('${name}'))`,
  ];
  /** The flag `absent` gives the default, `a`. */
  const readOf = (key) => `client.getBooleanValue(${key}, a)`;
  const ofTable = (change) => (name) =>
    `const ${name} = { it: 'on' }${end}\n${change(name)}${end}\nlog(await ${readOf(`${name}.it`)})`;
  const ofClass = (field, key, make) => (name) =>
    `class ${name} { ${field} = 'on'; read() { return ${readOf(key(name))} } }\nlog(await ${make(name)}.read())`;
  const withKeys = [
    ofTable((name) => `log(Object.keys(${name}))`),
    ofTable((name) => `if (n) Object.assign(${name}, { it: 'absent' })`),
    ofTable((name) => `for (const one of [${name}]) Reflect.set(one, 'it', 'absent')`),
    ofClass(
      '#it',
      () => 'this.#it',
      (name) => `new ${name}()`,
    ),
    ofClass(
      'it',
      () => 'this.it',
      (name) => `new (class extends ${name} { it = 'absent' })()`,
    ),
    ofClass(
      'it',
      () => 'this.it',
      (name) => `Object.assign(new ${name}(), { it: 'absent' })`,
    ),
    ofClass(
      'static it',
      (name) => `${name}.it`,
      (name) => `new (Object.assign(${name}, { it: 'absent' }))()`,
    ),
  ];

  function block(depth, outer, inLoop) {
    const names = [...outer];
    return Array.from({ length: 1 + random.below(3) }, () => statement(depth, names, inLoop)).join('\n');
  }
  function statement(depth, names, inLoop) {
    const body = (loops = inLoop) => `{\n${block(depth - 1, names, loops).replace(/^/gm, '  ')}\n}`;
    const simple = [
      () => `log(${value(2, names)})${end}`,
      () => `log(${++ids})${end} // kept`,
      () => {
        const [flag, other] = [`v${locals++}`, `v${locals++}`];
        return `const [${other}, ${flag}] = await Promise.all([${effect()}, read('on')])${end}\nlog(${flag} ? ${other} : n)${end}`;
      },
      () => `if (${condition(1)}) return ${++ids}${end}`,
      () =>
        `if (${condition(1)}) ${
          inLoop
            ? pick(
                () => 'break',
                () => 'continue',
              )
            : effect()
        }${end}`,
      () => `${end ? '' : ';'}(${condition(1)}) && ${effect()}${end}`,
      () => `await client.getBooleanValue('on', false).then((later) => log(later ? ${++ids} : n))${end}`,
      () => {
        const name = `v${locals++}`;
        const declaration = `const ${name} = ${value(1, names)}${end}`;
        names.push(name);
        return `${declaration}\nif (${on()}) log(${name})${end}`;
      },
      () => `if (${on()}) {\n  const same = ${++ids}${end}\n  log(same)${end}\n}`,
      () => {
        // The compiler does not mind an unused name in a pattern if it starts so.
        const name = `_v${locals++}`;
        const declaration = withEffects[random.below(withEffects.length)](name, `v${locals++}`);
        return `${declaration}${end}\nif (${on()}) log(${name})${end}`;
      },
      () => withKeys[random.below(withKeys.length)](`v${locals++}`) + end,
    ];
    const nested = [
      () => `if (${condition(2)}) ${body()}`,
      () => `if (${condition(1)}) ${body()} else ${body()}`,
      () => `if (${condition(0)}) ${body()} else if (${condition(1)}) ${body()} else ${body()}`,
      () => `if (a) if (${condition(0)}) ${effect()}; else ${effect()}${end}`,
      () =>
        `for (const i of [1, 2]) {\n  log(i)${end}\n${block(depth - 1, names, true).replace(/^/gm, '  ')}\n}`,
      () => `try ${body()} finally {\n  ${effect()}${end}\n}`,
      () =>
        `switch (mode) {\n${[`case 'a':`, `case 'b':`, 'default:']
          .map(
            (label) =>
              `  ${label} ${pick(
                () => '',
                () => body(false).replace(/\n/g, '\n  '),
                () => `\n    ${effect()}${end}`,
              )}${pick(
                () => '',
                () => `\n    break${end}`,
                () => `\n    return ${++ids}${end}`,
              )}`,
          )
          .join('\n')}\n}`,
    ];
    return pick(...simple, ...(depth > 0 ? [...nested, ...nested] : []));
  }

  return `import { OpenFeature } from 'flagscope'${end}

const client = OpenFeature.getClient()${end}
const isOn = () => client.getBooleanValue('on', false)${end}
const helper0 = () => 'zero'${end}
function helper1() {
  return helper0() + 'one'${end}
}
function helper2() {
  return helper1() + 'two'${end}
}
async function read(key: string) {
  const { value } = await client.getBooleanDetails(key, false)${end}
  return value${end}
}
export const isOff = async (key: string) => !(await read(key))${end}
export const isOnIf = async (key: string, isPaid: boolean) => isPaid && (await read(key))${end}
export const isVariant = async (key: string, name: string) => (await client.getStringValue(key, '')) === name${end}
export async function isOnUnless(key: string, isBarred: boolean) {
  if (isBarred) return false${end}
  return read(key)${end}
}

export async function main(a: boolean, n: number, log: (what: unknown) => void): Promise<unknown> {
  const note = (id: number) => (log(id), id % 3 > 0)${end}
  const on = await client.getBooleanValue('on', false)${end}
  const mode = await client.getStringValue('mode', 'b')${end}
  const details = await client.getBooleanDetails('on', false)${end}
  const { value: taken } = await client.getBooleanDetails('on', false)${end}
${[block(3, [], false), block(2, [], false)].join('\n').replace(/^/gm, '  ')}
  return 'end'${end}
}
`;
}
