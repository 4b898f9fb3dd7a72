//! The benchmarks' SPIR-V, written here so that no shader compiler is needed.

const FRAGMENT: u32 = 4;
const VERTEX: u32 = 0;
const INPUT: u32 = 1;
const OUTPUT: u32 = 3;
const BUILT_IN: u32 = 11;
const LOCATION: u32 = 30;

#[derive(Clone, Copy)]
enum Op {
    ExtInstImport = 11,
    ExtInst = 12,
    MemoryModel = 14,
    EntryPoint = 15,
    ExecutionMode = 16,
    Capability = 17,
    TypeVoid = 19,
    TypeFloat = 22,
    TypeVector = 23,
    TypePointer = 32,
    TypeFunction = 33,
    Constant = 43,
    ConstantComposite = 44,
    Function = 54,
    FunctionEnd = 56,
    Variable = 59,
    Load = 61,
    Store = 62,
    Decorate = 71,
    VectorShuffle = 79,
    FAdd = 129,
    FMul = 133,
    VectorTimesScalar = 142,
    Label = 248,
    Return = 253,
}

/// The ids that both shaders have. Each has two variables.
mod id {
    pub const GLSL: u32 = 1;
    pub const MAIN: u32 = 2;
    pub const VARIABLES: [u32; 2] = [3, 4];
    pub const VOID: u32 = 5;
    pub const FUNCTION: u32 = 6;
    pub const FLOAT: u32 = 7;
    pub const VEC4: u32 = 8;
    pub const FIRST_FREE: u32 = 9;
}

struct Module(Vec<u32>);

impl Module {
    /// All up to the types. Each variable has its storage class, its type, and a decoration with its value.
    fn new(model: u32, variables: [(u32, u32, [u32; 2]); 2]) -> Self {
        let (shader, logical, glsl450, origin_upper_left) = (1, 0, 1, 7);
        let mut module = Self(vec![0x0723_0203, 0x1_0000, 0, id::FIRST_FREE, 0]);
        module.put(Op::Capability, &[shader]);
        module.put(Op::ExtInstImport, &[&[id::GLSL][..], &string("GLSL.std.450")].concat());
        module.put(Op::MemoryModel, &[logical, glsl450]);
        module.put(Op::EntryPoint, &[&[model, id::MAIN][..], &string("main"), &id::VARIABLES].concat());
        if model == FRAGMENT {
            module.put(Op::ExecutionMode, &[id::MAIN, origin_upper_left]);
        }
        for (variable, (.., [decoration, value])) in id::VARIABLES.into_iter().zip(variables) {
            module.put(Op::Decorate, &[variable, decoration, value]);
        }
        module.put(Op::TypeVoid, &[id::VOID]);
        module.put(Op::TypeFunction, &[id::FUNCTION, id::VOID]);
        module.put(Op::TypeFloat, &[id::FLOAT, 32]);
        module.put(Op::TypeVector, &[id::VEC4, id::FLOAT, 4]);
        for (variable, (class, kind, _)) in id::VARIABLES.into_iter().zip(variables) {
            let pointer = module.new_id();
            module.put(Op::TypePointer, &[pointer, class, kind]);
            module.put(Op::Variable, &[pointer, variable, class]);
        }
        module
    }

    fn put(&mut self, op: Op, operands: &[u32]) {
        self.0.push((operands.len() as u32 + 1) << 16 | op as u32);
        self.0.extend(operands);
    }

    fn new_id(&mut self) -> u32 {
        let bound = &mut self.0[3];
        *bound += 1;
        *bound - 1
    }

    fn value(&mut self, op: Op, kind: u32, operands: &[u32]) -> u32 {
        let result = self.new_id();
        self.put(op, &[&[kind, result], operands].concat());
        result
    }

    fn constant(&mut self, value: f32) -> u32 {
        self.value(Op::Constant, id::FLOAT, &[value.to_bits()])
    }

    fn main(mut self, body: impl FnOnce(&mut Self)) -> Vec<u32> {
        let label = self.new_id();
        self.put(Op::Function, &[id::VOID, id::MAIN, 0, id::FUNCTION]);
        self.put(Op::Label, &[label]);
        body(&mut self);
        self.put(Op::Return, &[]);
        self.put(Op::FunctionEnd, &[]);
        self.0
    }
}

fn string(text: &str) -> Vec<u32> {
    [text.as_bytes(), &[0; 4]].concat().as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

/// One point in the middle of the viewport.
pub fn vertex() -> Vec<u32> {
    let (position, point_size) = ([BUILT_IN, 0], [BUILT_IN, 1]);
    let mut module = Module::new(VERTEX, [(OUTPUT, id::VEC4, position), (OUTPUT, id::FLOAT, point_size)]);
    let [zero, one] = [0.0, 1.0].map(|value| module.constant(value));
    let middle = module.value(Op::ConstantComposite, id::VEC4, &[zero, zero, zero, one]);
    module.main(|body| {
        body.put(Op::Store, &[id::VARIABLES[0], middle]);
        body.put(Op::Store, &[id::VARIABLES[1], one]);
    })
}

/// Takes the first attribute as the position.
pub fn pass_through() -> Vec<u32> {
    let module = Module::new(VERTEX, [(INPUT, id::VEC4, [LOCATION, 0]), (OUTPUT, id::VEC4, [BUILT_IN, 0])]);
    module.main(|body| {
        let position = body.value(Op::Load, id::VEC4, &[id::VARIABLES[0]]);
        body.put(Op::Store, &[id::VARIABLES[1], position]);
    })
}

/// Repeats `v = fract(sin(v * k) * v.yzwx + v)` on the fragment's coordinates, with factors that depend on the seed.
pub fn fragment(steps: u32, seed: u32) -> Vec<u32> {
    let (coordinates, fract, sin) = ([BUILT_IN, 15], 10, 13);
    let mut module = Module::new(FRAGMENT, [(INPUT, id::VEC4, coordinates), (OUTPUT, id::VEC4, [LOCATION, 0])]);
    let factors: Vec<_> = (0..steps).map(|step| module.constant(2.5 + step as f32 + seed as f32 / 1024.0)).collect();
    module.main(|body| {
        let mut value = body.value(Op::Load, id::VEC4, &[id::VARIABLES[0]]);
        for factor in factors {
            let scaled = body.value(Op::VectorTimesScalar, id::VEC4, &[value, factor]);
            let wave = body.value(Op::ExtInst, id::VEC4, &[id::GLSL, sin, scaled]);
            let turned = body.value(Op::VectorShuffle, id::VEC4, &[value, value, 1, 2, 3, 0]);
            let product = body.value(Op::FMul, id::VEC4, &[wave, turned]);
            let sum = body.value(Op::FAdd, id::VEC4, &[product, value]);
            value = body.value(Op::ExtInst, id::VEC4, &[id::GLSL, fract, sum]);
        }
        body.put(Op::Store, &[id::VARIABLES[1], value]);
    })
}
