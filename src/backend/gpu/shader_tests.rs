//! What other compilers make of the shaders.

use super::adapter::STORAGE_BUFFERS;
use super::programs::{Dealing, LANES, Number, Shader, is_entrywise};
use super::recipe::Recipe;
use crate::backend::kernel::Extent;
use ash::vk;
use std::sync::Arc;

/// Every stage alone, and the fusion that does most of the work.
fn recipes() -> Vec<Recipe> {
    let mut shaders = vec![Shader::DotFinish, Shader::MatrixProduct, Shader::InvertClusters];
    shaders.extend(
        [Number::F32, Number::Vec4f].into_iter().flat_map(|own| [Shader::NodeSum(own), Shader::DotPartial(own)]),
    );
    for &kernel in tunica_kernels::generated::ALL {
        let variant = |is_wide, dealing| Shader::Generated { kernel, is_wide, dealing };
        shaders.push(Shader::plain(kernel));
        shaders.extend(is_entrywise(kernel).then(|| variant(true, Dealing::InOrder)));
        shaders.extend((kernel.extent == Extent::Rows).then(|| variant(false, Dealing::ByClusters)));
    }
    use tunica_kernels::generated::{packed_residual, relax_blocks};
    let stages = [(&packed_residual::KERNEL, Dealing::ByClusters), (&relax_blocks::KERNEL, Dealing::WithinClusters)]
        .map(|(kernel, dealing)| Arc::new(Shader::Generated { kernel, is_wide: false, dealing }.program()));
    let slots = (0..stages.iter().map(|stage| stage.bindings.len() as u8).sum()).collect();
    let alone = shaders.into_iter().map(|shader| Recipe::of(Arc::new(shader.program())));
    alone.chain([Recipe { stages: stages.into(), slots }]).collect()
}

fn parse(recipe: &Recipe, has_subgroups: bool) -> (naga::Module, naga::valid::ModuleInfo) {
    let (name, source) = (recipe.name(), recipe.source(has_subgroups));
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
    let mut validator =
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::all());
    let info = validator.subgroup_stages(naga::valid::ShaderStages::COMPUTE).validate(&module).expect(&name);
    (module, info)
}

fn translate(recipe: &Recipe, has_subgroups: bool) {
    use naga::back::{hlsl, msl, spv};
    let (name, (module, info)) = (&recipe.name(), parse(recipe, has_subgroups));
    let vulkan = spv::Options { lang_version: (1, 3), ..Default::default() };
    assert!(!spv::write_vec(&module, &info, &vulkan, None).expect(name).is_empty());
    let metal = msl::Options { lang_version: (2, if has_subgroups { 3 } else { 0 }), ..Default::default() };
    assert!(msl::write_string(&module, &info, &metal, &Default::default()).expect(name).0.contains("kernel void"));
    let (mut direct, options) =
        (String::new(), hlsl::Options { immediates_target: Some(Default::default()), ..Default::default() });
    hlsl::Writer::new(&mut direct, &options, &Default::default()).write(&module, &info, None).expect(name);
    assert!(direct.contains("numthreads"));
    // FXC, the default on DirectX 12, refuses a function unless it plainly returns on every path.
    assert!(!direct.contains("while(false)"), "{name} has a `switch` with one case");
    for (_, function) in module.functions.iter().filter(|(_, function)| function.result.is_some()) {
        assert!(matches!(function.body.last(), Some(naga::Statement::Return { .. })), "{name}: {:?}", function.name);
    }
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    for recipe in recipes() {
        translate(&recipe, false);
        if recipe.name().starts_with("dot") {
            translate(&recipe, true);
        }
        assert!(recipe.stages[0].bindings.len() <= STORAGE_BUFFERS as usize, "{}", recipe.name());
        assert!(
            recipe.words() <= super::fusion::MOST_WORDS && recipe.source(false).contains(&format!("lanes = {LANES}u"))
        );
    }
}

/// As wgpu gives a trusted shader to Vulkan.
fn spirv(recipe: &Recipe) -> Vec<u32> {
    let (module, info) = parse(recipe, true);
    let options = naga::back::spv::Options {
        lang_version: (1, 3),
        force_loop_bounding: false,
        emit_int_div_checks: false,
        zero_initialize_workgroup_memory: naga::back::spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    naga::back::spv::write_vec(&module, &info, &options, None).unwrap()
}

/// The vector registers that each shader spills, as the first Vulkan driver reports them.
fn spills(recipes: &[Recipe]) -> Result<Vec<u64>, vk::Result> {
    // SAFETY: each description outlives the call that reads it, and the objects live until the process ends.
    unsafe {
        let entry = std::mem::ManuallyDrop::new(ash::Entry::load().unwrap());
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let mut features =
            vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
        let wanted = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
        let device = instance.create_device(
            instance.enumerate_physical_devices()?[0],
            &wanted.push_next(&mut features),
            None,
        )?;
        let binding = |slot: u32| {
            let kind = vk::DescriptorType::STORAGE_BUFFER;
            let binding = vk::DescriptorSetLayoutBinding::default().binding(slot).descriptor_type(kind);
            binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
        };
        let bindings: Vec<_> = (0..2 * STORAGE_BUFFERS).map(binding).collect();
        let sets = [device
            .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None)?];
        let immediates = [vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::COMPUTE).size(128)];
        let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&immediates);
        let layout = device.create_pipeline_layout(&layout, None)?;
        let properties = ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
        let compile = |recipe: &Recipe| {
            let module =
                device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&spirv(recipe)), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let wanted =
                vk::ComputePipelineCreateInfo::default().flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let pipelines =
                device.create_compute_pipelines(vk::PipelineCache::null(), &[wanted.stage(stage).layout(layout)], None);
            let executable =
                vk::PipelineExecutableInfoKHR::default().pipeline(pipelines.map_err(|failed| failed.1)?[0]);
            let statistics = properties.get_pipeline_executable_statistics(&executable)?;
            Ok(statistics.iter().find(|statistic| statistic.name_as_c_str() == Ok(c"Spilled VGPRs")).unwrap().value.u64)
        };
        recipes.iter().map(compile).collect()
    }
}

#[test]
#[ignore = "needs Mesa's driver for AMD, and the settings with which .ci/run starts it"]
fn amds_compiler_spills_no_registers() {
    let recipes = recipes();
    let found = recipes.iter().map(Recipe::name).zip(spills(&recipes).unwrap());
    assert_eq!(found.filter(|found| found.1 > 0).collect::<Vec<_>>(), []);
}
