/* A few tools in one x86-64 program, which acts by the name that it is called by.
   It has no C library, so that a container holds only a few kilobytes. */

enum { READ = 0, WRITE = 1, OPEN = 2, CLOSE = 3, FORK = 57, EXECVE = 59, EXIT = 60, WAIT4 = 61,
       GETCWD = 79, CREAT = 85, GETRANDOM = 318 };
enum { SHELL_COMMANDS = 10, SHELL_READY = 11 };

static char text[4096];
static char **environment;

static long call(long number, long a, long b, long c) {
    long result;
    register long no_fourth __asm__("r10") = 0;
    __asm__ volatile("syscall" : "=a"(result)
                     : "a"(number), "D"(a), "S"(b), "d"(c), "r"(no_fourth) : "rcx", "r11", "memory");
    return result;
}

static long length(char *word) {
    long size = 0;
    while (word[size]) size++;
    return size;
}

static int starts(char *word, char *start) {
    while (*start)
        if (*word++ != *start++) return 0;
    return 1;
}

static long load(char *name) {
    long file = call(OPEN, (long)name, 0, 0);
    if (file < 0) call(EXIT, 3, 0, 0);
    long size = call(READ, file, (long)text, sizeof text - 1);
    call(CLOSE, file, 0, 0);
    return size;
}

static long create(char *name) { return call(CREAT, (long)name, 0644, 0); }

static void put(long file, char *word) { call(WRITE, file, (long)word, length(word)); }

static void copy(char **names, long target) {
    for (; *names; names++) call(WRITE, target, (long)text, load(*names));
}

static void run(char *line) {
    char *words[16];
    int count = 0;
    words[count++] = line;
    for (; *line; line++)
        if (*line == ' ') {
            *line = 0;
            words[count++] = line + 1;
        }
    words[count] = 0;
    if (call(FORK, 0, 0, 0) == 0) {
        call(EXECVE, (long)words[0], (long)words, (long)environment);
        call(EXIT, 127, 0, 0);
    }
    call(WAIT4, -1, 0, 0);
}

/* drive SCRIPT [WORD]: run each line, and then print the word. */
static void drive(char **arguments) {
    long size = load(arguments[0]), start = 0;
    for (long at = 0; at < size; at++)
        if (text[at] == '\n') {
            text[at] = 0;
            run(text + start);
            start = at + 1;
        }
    if (arguments[1]) put(1, arguments[1]);
}

/* upper INPUT OUTPUT */
static void upper(char **arguments) {
    long size = load(arguments[0]);
    for (long at = 0; at < size; at++)
        if (text[at] >= 'a' && text[at] <= 'z') text[at] += 'A' - 'a';
    call(WRITE, create(arguments[1]), (long)text, size);
}

/* seed: print that variable. */
static void seed(void) {
    for (char **variable = environment; *variable; variable++)
        if (starts(*variable, "SEED=")) put(1, *variable);
    put(1, "\n");
}

/* noise OUTPUT: other letters each time. */
static void noise(char **arguments) {
    call(GETRANDOM, (long)text, 32, 0);
    for (int at = 0; at < 32; at++) text[at] = 'a' + (text[at] & 15);
    put(create(arguments[0]), text);
}

/* What the release's `exec -i` asks of bash, which is far too large to keep. */
static void shell(void) {
    for (;;) {
        call(WRITE, SHELL_READY, (long)text, call(GETCWD, (long)text, sizeof text, 0));
        long size = 0;
        do {
            if (call(READ, SHELL_COMMANDS, (long)text + size, 1) < 1) return;
        } while (text[size++]);
        run(text);
    }
}

void begin(long *stack) {
    char **words = (char **)stack + 1, **arguments = words + 1, *name = words[0];
    environment = words + stack[0] + 1;
    for (char *letter = name; *letter; letter++)
        if (*letter == '/') name = letter + 1;
    if (starts(name, "drive")) drive(arguments);
    if (starts(name, "upper")) upper(arguments);
    if (starts(name, "join")) copy(arguments + 1, create(arguments[0])); /* join OUTPUT INPUT... */
    if (starts(name, "print")) copy(arguments, 1);                       /* print INPUT... */
    if (starts(name, "seed")) seed();
    if (starts(name, "noise")) noise(arguments);
    if (starts(name, "bash")) shell();
    call(EXIT, 0, 0, 0);
}

__asm__(".globl _start\n_start: mov %rsp, %rdi\ncall begin");
