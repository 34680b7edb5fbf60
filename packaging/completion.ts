/** Generates the bash completion script from the same commands and options as `--help`. */
import type { Command, Option } from 'commander';

/**
 * Returns the `compgen` arguments that complete a flag's value, or undefined if it has no value.
 */
function compgenArguments({ flags, description }: Option): string | undefined {
  const placeholder = /<(.*)>/.exec(flags)?.[1];
  if (placeholder === undefined) return undefined;
  if (placeholder === 'DIR') return '-d';
  if (placeholder === 'FILE' || placeholder === 'PATH') return '-f';
  // An option with many choices has the placeholder NAME, and lists them in its description.
  const listed = placeholder === 'NAME' && /(?:^|: )((?:[\w-]+, )+[\w-]+)/.exec(description)?.[1];
  const words = listed ? listed.split(', ') : placeholder.split('|');
  return `-W '${words.filter((word) => word === word.toLowerCase()).join(' ')}'`;
}

function caseBranch(command: Command): string {
  const options = command.createHelp().visibleOptions(command);
  const values = options.flatMap((option) => {
    const choices = compgenArguments(option);
    return choices ? `                ${option.long ?? ''}) offer=(${choices}) ;;\n` : [];
  });
  const flags = options.map(({ long }) => long).join(' ');
  const files = command.registeredArguments.length > 0 ? '[[ $cur == -* ]] || offer=(-f)' : ':';
  return `        ${command.name()})
            offer=(-W '${flags}')
            ${files}
            case $prev in
${values.join('')}            esac ;;
`;
}

export function bashCompletion(program: Command): string {
  const names = program.commands.map((command) => command.name()).join(' ');
  return `# bash completion for holdline

_holdline() {
    local cur=$2 prev=$3 offer=(-W '${names} --help --version')
    # bash splits --flag=value at the equals sign.
    [[ $prev == = ]] && prev=\${COMP_WORDS[COMP_CWORD - 2]}
    ((COMP_CWORD > 1)) && case \${COMP_WORDS[1]} in
${program.commands.map(caseBranch).join('')}    esac
    [[ $offer == -W ]] || compopt -o filenames 2> /dev/null
    mapfile -t COMPREPLY < <(compgen "\${offer[@]}" -- "$cur")
}
complete -F _holdline holdline
`;
}
